"""Judging records and solutions."""
