package suggest

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// What a value's looks and a key's words say of it.

var (
	uuid     = regexp.MustCompile(`^(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)
	integer  = regexp.MustCompile(`^\d+$`)
	plainKey = regexp.MustCompile(`^[A-Za-z_]\w*$`)
	word     = regexp.MustCompile(`\p{Lu}+\p{Ll}*\d*|[\p{Ll}\p{Lo}\d]+`)
	// measure matches amounts, versions, addresses of machines, times, dates and durations.
	measure = regexp.MustCompile(`^(` + strings.Join([]string{
		`-\d+`, `[-+]?\d+([.,]\d+)+([eE][-+]?\d+)?`, `\d+[eE][-+]\d+`, `v\d+(\.\d+)+`,
		`\p{Sc}[\d.,]+`, `[\d.,]+(\p{Sc}|%|USD|EUR|GBP|ms|s|h|kg|km)`, `(USD|EUR|GBP)[\d.,]+`,
		`(19|20)\d\d-(0[1-9]|1[0-2])(-\d\d(T.*)?)?`, `\d{1,4}/\d\d?/\d{1,4}`, `\d{8}T\d{4}.*`, `\d\d?:\d\d.*`,
		`/Date\(.*`, `P(\d+[YMWD])*T(\d+[HMS])+`, `P\d+D`,
	}, "|") + `)$`)
)

var (
	// idWords end the name of an identifier, and say no more. idNouns are identifiers themselves.
	idWords = strings.Fields("id ids uuid uuids guid ulid key ref reference number no nr code slug identifier")
	idNouns = strings.Fields("sku skus isbn iban ean gtin vin email username login handle " +
		"tenant customer account user owner organization organisation org actor")
	// vague words do not say what is identified.
	vague = strings.Fields("aggregate entity stream root data payload body value event")
	// measures end the name of what is no identifier, whatever its values look like.
	measures = strings.Fields("amount price total cost fee balance cents sum quantity qty count size rate percent " +
		"version revision sequence at on time date timestamp ms day month year duration " +
		"name title text note memo comment description message reason label url agent " +
		"type kind class status state currency country language locale level method encoding " +
		"password secret token hash signature checksum")
	// These are so too before a word such as "code".
	classes = strings.Fields("type status state currency country language reason error postal zip version sequence " +
		"trace span traceparent correlation causation idempotency api schema")
	// plumbing is what a framework notes beside the data.
	plumbing = strings.Fields("event message request command transaction tx commit partition position")
)

// name is what the keys of a path say.
type name struct {
	// entity is what is identified, such as "customer", if they tell.
	entity               string
	identifies, ruledOut bool
}

func (n name) anonymous() bool { return n.entity == "" && !n.ruledOut }

func nameOf(path string, keys []string) (n name) {
	words := wordsOf(keys[len(keys)-1])
	// An id may be wrapped, as in {"customerId": {"value": 7}}.
	if len(keys) > 1 && slices.Equal(words, []string{"value"}) {
		return nameOf(path, keys[:len(keys)-1])
	}
	if len(words) == 0 {
		return n
	}
	own, last := words, words[len(words)-1]
	if n.identifies = slices.Contains(idWords, last); n.identifies {
		if words = words[:len(words)-1]; len(words) == 0 && len(keys) > 1 {
			words = wordsOf(keys[len(keys)-2])
		}
		if len(words) == 0 {
			return n
		}
		last = words[len(words)-1]
	} else {
		// "user_name" is as good as "username", and "created_by" names somebody.
		n.identifies = slices.Contains(idNouns, last) || last == "by" ||
			slices.Contains(idNouns, strings.Join(words, ""))
		n.ruledOut = !n.identifies && slices.Contains(measures, last)
	}
	beside := strings.HasPrefix(path, "$metadata") || strings.HasPrefix(path, "$extra")
	n.ruledOut = n.ruledOut || slices.Contains(classes, last) || beside && slices.Contains(plumbing, last)
	if len(words) > 1 || !slices.Contains(vague, last) || last == "event" && n.identifies {
		n.entity = strings.Join(words, "_")
	}
	// The name is that of a list in $.skus[*] and in $.products[*].id.
	if strings.HasSuffix(path, "[*]") && last == own[len(own)-1] || last != own[len(own)-1] && len(own) == 1 &&
		strings.HasSuffix(path, "[*]."+keys[len(keys)-1]) {
		n.entity = singular(n.entity)
	}
	return n
}

func singular(noun string) string {
	if stem, ok := strings.CutSuffix(noun, "ies"); ok {
		return stem + "y"
	}
	if strings.HasSuffix(noun, "ss") {
		return noun
	}
	return strings.TrimSuffix(noun, "s")
}

// wordsOf splits camelCase and snake_case. It leaves out what is too long for a rule's key.
func wordsOf(key string) []string {
	if len(key) > 60 {
		return nil
	}
	words := word.FindAllString(key, -1)
	for i := range words {
		words[i] = strings.ToLower(words[i])
	}
	return words
}

func keyFor(text string) string { return strings.Join(wordsOf(text), "_") }

// couldIdentify rules out free text, amounts and times.
func couldIdentify(value string) bool {
	return len(value) <= 128 && isGraphic(value) && !strings.ContainsFunc(value, unicode.IsSpace) &&
		!measure.MatchString(value)
}

func isGraphic(text string) bool {
	odd := func(r rune) bool { return !unicode.IsGraphic(r) || r == unicode.ReplacementChar }
	return !strings.ContainsFunc(text, odd)
}

// looksMade reports whether a value is plainly no word and no number, so that meeting it twice is no accident.
func looksMade(value string) bool {
	return strings.Contains(value, "@") || strings.ContainsAny(value, "0123456789") && !integer.MatchString(value)
}

// isData reports whether an object's key is a value, as in a map by id.
func isData(key string) bool {
	digits := len(key) - len(strings.Map(func(r rune) rune {
		if unicode.IsDigit(r) {
			return -1
		}
		return r
	}, key))
	return digits > 3 || digits > 0 && !plainKey.MatchString(key) || strings.Contains(strings.TrimPrefix(key, "@"), "@")
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}

// canBeInRule reports whether a rule can name a type.
func canBeInRule(eventType string) bool {
	return !strings.Contains(eventType, "=") && eventType == strings.TrimSpace(eventType) && len(eventType) < 1000
}
