"""What the pages show that the market does not store: curves, reasons, savings and spreadsheets."""
