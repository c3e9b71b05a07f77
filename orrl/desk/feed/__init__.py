"""Turning a theatre system's HL7 v2 scheduling messages into desk events."""
