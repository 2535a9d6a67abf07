"""Reads tables and documents as historians and spreadsheets write them, from files and from messages alike."""
