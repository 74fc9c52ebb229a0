"""Measures EtherNet/IP adapters side by side. scripts/bench runs it."""
