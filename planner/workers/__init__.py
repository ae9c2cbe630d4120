"""The one seam through which independent pieces of work run: here, in processes, or on Dask."""
