"""Who may use the page and the API, and the record of what operators did."""
