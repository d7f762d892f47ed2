"""What the promise rests on: the graph, its model, its ranges and its error bound. Nothing here searches."""
