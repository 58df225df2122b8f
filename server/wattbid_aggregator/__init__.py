"""The aggregator: clears the market, stores it and serves it. It sees only messages and feeds."""
