"""Application updates over MQTT: a small listener, and the receiver that it loads for an offer."""
