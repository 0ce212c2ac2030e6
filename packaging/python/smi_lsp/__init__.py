"""`python -m smi_lsp` runs the program `smi-lsp`, also where pip's folder of programs is not on the PATH."""
