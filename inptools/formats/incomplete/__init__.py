"""Drafts: workbooks that hold what could be read of incomplete data, with each gap marked."""
