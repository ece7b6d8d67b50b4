package redact

import (
	"iter"
	"regexp"
	"slices"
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
	// byMeaning finds them as a column's type spells them.
	byMeaning map[string]string
	// common are the short numbers, each alone and with its name. Only a namesake is taken for a copy.
	common map[[2]string]bool
}

func newValues() values {
	return values{map[string]bool{}, map[string][]string{}, map[string]string{}, map[[2]string]bool{}}
}

// shortest is the length below which a value in a column, or within other text, is taken for chance.
const shortest = 3

var (
	// commonplace values are everywhere, so an equal one is no copy.
	commonplace = regexp.MustCompile(`^(true|false|\s*)$`)
	shortNumber = regexp.MustCompile(`^-?[0-9.]{1,5}$`)
	// token is what may be a value in a payload that is not JSON.
	token = regexp.MustCompile(`[\pL\pN][\pL\pN@._+-]{2,}[\pL\pN]`)
)

func (v values) add(erased payload.Value) {
	value := strings.ToLower(erased.Text)
	if !erased.IsString && shortNumber.MatchString(value) {
		v.common[named("", value)], v.common[named(erased.Name, value)] = true, true
		return
	}
	if _, known := v.all[value]; known || commonplace.MatchString(value) {
		return
	}
	v.all[value] = false
	for _, meaning := range meanings(value) {
		if !shortNumber.MatchString(meaning) || meaning == value && len(value) >= shortest {
			v.byMeaning[meaning] = value
		}
	}
	if len(value) >= shortest {
		for _, word := range words(value) {
			v.byWord[word] = append(v.byWord[word], value)
			break
		}
	}
}

func (v values) addRemoved(r payload.Removal) {
	if r.Opaque {
		for _, text := range token.FindAllString(r.Values[0].Text, -1) {
			v.add(payload.Value{Text: text})
		}
		return
	}
	for _, value := range r.Values {
		v.add(value)
	}
}

var separators = strings.NewReplacer("_", "", "-", "")

// named takes zipCode and zip_code for one name.
func named(name, text string) [2]string {
	return [2]string{separators.Replace(strings.ToLower(name)), plain(text)}
}

// hadNumber reports whether text is a short number that has been erased under a name, or under any if that is empty.
func (v values) hadNumber(name, text string) bool { return v.common[named(name, text)] }

func (v values) has(text string) bool {
	_, has := v.all[strings.ToLower(text)]
	return has
}

// copied reports whether text is one that should be nowhere afterwards.
func (v values) copied(text string) bool {
	stays, has := v.all[strings.ToLower(text)]
	if has {
		return !stays && len(text) >= shortest
	}
	return slices.ContainsFunc(meanings(text), func(meaning string) bool {
		value, has := v.byMeaning[meaning]
		return has && !v.all[value]
	})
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
	return v.copied(text)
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
