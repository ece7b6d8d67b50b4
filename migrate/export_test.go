package migrate

// ShellQuote is for its fuzz target.
var ShellQuote = shellQuote
