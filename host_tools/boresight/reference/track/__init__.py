"""The tracker in floating point. docs/tracking.md explains the method."""
