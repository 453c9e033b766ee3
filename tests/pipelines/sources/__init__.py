"""Addresses, screens and the microphone, from servers that the tests start on this machine."""
