package redact

import (
	"iter"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tributary/tributary/migrate/internal/payload"
)

// values are those that a redaction erases, by which it knows their copies. Letter case does not count.
type values struct {
	// all has true for each that stays in the open anyway, as in a stream id.
	all map[string]bool
	// byWord finds them within other text, by their first words.
	byWord map[string][]string
}

func newValues() values { return values{map[string]bool{}, map[string][]string{}} }

// shortest is the length below which a value in a column, or within other text, is taken for chance.
const shortest = 3

var (
	// commonplace values are everywhere, so an equal one is no copy.
	commonplace = regexp.MustCompile(`^(true|false|-?[0-9.]{1,5}|\s*)$`)
	// token is what may be a value in a payload that is not JSON.
	token = regexp.MustCompile(`[\pL\pN][\pL\pN@._+-]{2,}[\pL\pN]`)
)

func (v values) add(value string) {
	value = strings.ToLower(value)
	if _, known := v.all[value]; known || commonplace.MatchString(value) {
		return
	}
	v.all[value] = false
	if len(value) >= shortest {
		for _, word := range words(value) {
			v.byWord[word] = append(v.byWord[word], value)
			break
		}
	}
}

func (v values) addRemoved(r payload.Removal) {
	found := r.Values
	if r.Opaque {
		found = token.FindAllString(found[0], -1)
	}
	for _, value := range found {
		v.add(value)
	}
}

func (v values) has(text string) bool {
	_, has := v.all[strings.ToLower(text)]
	return has
}

// copied reports whether text is one that should be nowhere afterwards.
func (v values) copied(text string) bool {
	stays, has := v.all[strings.ToLower(text)]
	return has && !stays && len(text) >= shortest
}

// within gives those that text holds as whole words, but for those that stay.
func (v values) within(text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		text = strings.ToLower(text)
		for at, word := range words(text) {
			for _, value := range v.byWord[word] {
				start := at - strings.IndexFunc(value, inWord)
				if start < 0 || v.all[value] || !strings.HasPrefix(text[start:], value) {
					continue
				}
				last, _ := utf8.DecodeLastRuneInString(value)
				next, _ := utf8.DecodeRuneInString(text[start+len(value):])
				if (!inWord(last) || !inWord(next)) && !yield(value) {
					return
				}
			}
		}
	}
}

func (v values) areIn(text string) bool {
	for range v.within(text) {
		return true
	}
	return false
}

// stayIn notes that those within some text will stay, and reports whether there are any.
func (v values) stayIn(text string) (some bool) {
	for value := range v.within(text) {
		v.all[value], some = true, true
	}
	return some
}

func inWord(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

// words gives each run of letters and digits, with its offset.
func words(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		start := -1
		for i, r := range text + " " {
			switch {
			case inWord(r) && start < 0:
				start = i
			case !inWord(r) && start >= 0:
				if !yield(start, text[start:i]) {
					return
				}
				start = -1
			}
		}
	}
}
