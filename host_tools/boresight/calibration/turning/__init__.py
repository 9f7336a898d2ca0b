"""Calibrating an antenna that turned: its gain over the body's whole sphere, and its compass."""
