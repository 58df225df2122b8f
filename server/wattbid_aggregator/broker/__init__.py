"""The MQTT broker, and the aggregator's connection to it."""
