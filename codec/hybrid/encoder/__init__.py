"""Everything that is a choice. It can change freely: no stored file depends on it."""
