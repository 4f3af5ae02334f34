"""The CTC decoder. It needs only numpy."""
