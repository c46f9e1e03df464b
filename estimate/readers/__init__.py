"""Bytes to cells, cells to tables, and tables to the roles of their columns."""
