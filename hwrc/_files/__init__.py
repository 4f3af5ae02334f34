"""Files as people save them, and writing that is never left half done."""
