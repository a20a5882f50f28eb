"""The workbench: a browser's requests in, calls of the library, pages out."""
