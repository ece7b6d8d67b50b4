// Package option applies functional options.
package option

// Apply returns the defaults as the options change them. A nil option changes nothing.
func Apply[Config any, Option ~func(*Config)](defaults Config, options []Option) Config {
	for _, change := range options {
		if change != nil {
			change(&defaults)
		}
	}
	return defaults
}
