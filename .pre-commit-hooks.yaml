- id: smi-lsp
  name: smi-lsp
  description: Finds errors and endless loops in SML (SMI++) and fwFSM state machines
  entry: smi-lsp check
  language: python
  files: (?i)\.(fsm|sml|smi|smireq|dpl|xml|csv|toml)$
  # A change to one type can make a loop in another, so the whole repository is checked.
  pass_filenames: false
