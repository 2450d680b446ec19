"""The invasion model on a map: plots anywhere, beside a layer of roads."""
