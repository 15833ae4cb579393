"""C and ONNX export."""
