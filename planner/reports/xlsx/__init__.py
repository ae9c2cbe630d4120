"""Results and models as workbooks."""
