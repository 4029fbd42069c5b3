"""Results for people to read: charts, sentences, the workbook and the report."""
