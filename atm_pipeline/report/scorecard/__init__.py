"""The scorecard's page, workbook and lists."""
