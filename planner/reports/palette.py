"""The colours that the workbook and the HTML report share."""

INK = "#1F3A5F"
# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
SERIES_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
