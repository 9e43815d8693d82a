"""Readers of request files, a module a format, and the checks that they share."""
