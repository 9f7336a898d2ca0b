"""The attitude of a receiver on this computer, as it comes. docs/live.md describes it."""
