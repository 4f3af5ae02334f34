"""The local web page of `hwrc serve`."""
