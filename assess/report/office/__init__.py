"""The report as a Word document, and its tables as an Excel workbook."""
