"""An MQTT 3.1.1 client for asyncio that never waits without a deadline."""
