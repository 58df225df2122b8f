"""The board's network: Wi-Fi, its set-up page, and the clock that TLS needs."""
