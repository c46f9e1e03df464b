"""Every option, defined once: its keyword, type, flag, help and check.

Nothing here loads a numerical library.
"""
