"""Whole simulation decks in Eclipse's language."""
