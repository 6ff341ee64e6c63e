"""What the sections share: the cases, the protocol, the running of trials and the writing of pages."""
