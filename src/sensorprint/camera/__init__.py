"""An enrolled camera, opened for reading: its arrays as the records of the method, and its photos."""
