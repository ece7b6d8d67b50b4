package dcb

import (
	"encoding/binary"
	"encoding/hex"
	"strconv"
	"time"
)

// composite writes nested SQL records and arrays: in PostgreSQL's binary format, which is several times cheaper for the
// server to read, or as JSON where a value must travel as text. A record must be given all its fields, in order.
type composite struct {
	bytes  []byte
	asJSON bool
}

// anyType stands for each type's OID. The server checks only those of built-in types, since others differ by database.
const anyType = 16384

//nolint:gosec // The limits keep lengths in range, and -1 is meant as its two's complement.
func (c *composite) word(n int) { c.bytes = binary.BigEndian.AppendUint32(c.bytes, uint32(n)) }

func (c *composite) raw(s string) { c.bytes = append(c.bytes, s...) }

// sized writes a value after its length. The outermost has none.
func (c *composite) sized(write func()) {
	at := len(c.bytes)
	if at == 0 {
		write()
		return
	}
	c.word(0)
	write()
	binary.BigEndian.PutUint32(c.bytes[at:], uint32(len(c.bytes)-at-4)) //nolint:gosec // As in word.
}

func (c *composite) record(fields int, write func()) {
	if c.asJSON {
		c.raw(`{`)
		write()
		c.raw(`}`)
		return
	}
	c.sized(func() {
		c.word(fields)
		write()
	})
}

// field begins one, whose value comes next.
func (c *composite) field(name string) *composite {
	switch {
	case !c.asJSON:
		c.word(anyType)
		return c
	case c.bytes[len(c.bytes)-1] != '{':
		c.raw(`,`)
	}
	c.bytes = append(append(append(c.bytes, '"'), name...), `":`...)
	return c
}

// optional is field if there is a value, and reports that. Otherwise the field is NULL.
func (c *composite) optional(name string, present bool) bool {
	if present {
		c.field(name)
	} else if !c.asJSON {
		c.field(name).word(-1)
	}
	return present
}

func array[V any](c *composite, values []V, write func(V)) {
	if c.asJSON {
		c.raw(`[`)
		for i, value := range values {
			if i > 0 {
				c.raw(`,`)
			}
			write(value)
		}
		c.raw(`]`)
		return
	}
	c.sized(func() {
		// One dimension, no NULLs, the elements' type, their number, and the first index.
		for _, n := range [...]int{1, 0, anyType, len(values), 1} {
			c.word(n)
		}
		for _, value := range values {
			write(value)
		}
	})
}

func (c *composite) integer(n int) {
	if c.asJSON {
		c.bigint(int64(n))
		return
	}
	c.word(4)
	c.word(n)
}

func (c *composite) bigint(n int64) {
	if c.asJSON {
		c.bytes = strconv.AppendInt(c.bytes, n, 10)
		return
	}
	c.word(8)
	c.bytes = binary.BigEndian.AppendUint64(c.bytes, uint64(n)) //nolint:gosec // Two's complement is meant.
}

func (c *composite) boolean(b bool) {
	switch {
	case c.asJSON:
		c.bytes = strconv.AppendBool(c.bytes, b)
	case b:
		c.text("\x01")
	default:
		c.text("\x00")
	}
}

func (c *composite) uuid(id [16]byte) {
	if c.asJSON {
		c.bytes = append(hex.AppendEncode(append(c.bytes, '"'), id[:]), '"')
		return
	}
	c.word(len(id))
	c.bytes = append(c.bytes, id[:]...)
}

// The server counts microseconds from this time.
var year2000 = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC).UnixMicro()

func (c *composite) time(t time.Time) {
	if c.asJSON {
		c.text(t.UTC().Format(`2006-01-02T15:04:05.000000Z`))
		return
	}
	c.bigint(t.UnixMicro() - year2000)
}

// text escapes in JSON only what it must: a database that is not in UTF-8 may refuse other escapes.
func (c *composite) text(s string) {
	if !c.asJSON {
		c.word(len(s))
		c.raw(s)
		return
	}
	c.raw(`"`)
	for i := range len(s) {
		switch b := s[i]; {
		case b == '"' || b == '\\':
			c.bytes = append(c.bytes, '\\', b)
		case b < ' ':
			c.bytes = hex.AppendEncode(append(c.bytes, `\u00`...), []byte{b})
		default:
			c.bytes = append(c.bytes, b)
		}
	}
	c.raw(`"`)
}
