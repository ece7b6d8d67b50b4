package source

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/tributary/tributary/migrate/internal/catalog"
)

// names are column names in lower case, without separators.
type names []string

var (
	streamNames = names{
		"stream", "streamid", "streamname", "streamkey", "streamuuid", "eventstreamid", "aggregate",
		"aggregateid", "aggregateidentifier", "aggregateuuid", "aggregaterootid", "entityid", "persistenceid",
		"originatorid",
	}
	categoryNames = names{
		"streamtype", "streamcategory", "aggregatetype", "aggregatename", "entitytype", "entityname",
		"category",
	}
	versionNames = names{
		"version", "streamversion", "aggregateversion", "aggregaterootversion", "originatorversion", "revision",
		"streamrevision", "streamposition", "sequence", "sequencenumber", "sequenceno", "sequencenr",
		"sequencenum", "streamsequence", "aggregatesequence", "seq", "seqno", "seqnr", "seqnum", "eventnumber",
	}
	globalNames = names{
		"globalposition", "globalsequence", "globalsequencenumber", "globalseq", "globalindex", "globaloffset",
		"globalid", "seqid", "ordering", "notificationid",
	}
	positionNames = append(names{"id", "position"}, globalNames...)
	typeNames     = names{"eventtype", "eventname", "eventtypename", "messagetype", "payloadtype"}
	dataNames     = names{
		"data", "payload", "body", "event", "eventdata", "eventpayload", "eventbody", "messagedata", "jsondata",
	}
	metadataNames = names{"metadata", "meta", "headers", "eventmetadata", "messagemetadata", "jsonmetadata"}
	eventIDNames  = names{"eventid", "eventuuid", "eventidentifier", "messageid"}
	idNames       = append(names{"id", "uuid", "guid"}, eventIDNames...)
	occurredNames = names{"occurredat", "occurredon", "occurred", "happenedat", "eventtime", "eventtimestamp"}
	recordedNames = names{
		"recordedat", "recordedon", "storedat", "insertedat", "persistedat", "writtenat", "committedat",
	}
	// These say "time" without saying which.
	timeNames = names{"createdat", "createdon", "created", "timestamp", "time", "ts"}
)

func (n names) has(c *catalog.Column) bool { return slices.Contains(n, plainName(c)) }

// pattern is a family of such names. It is weaker evidence than a list, and decides only together with the rows.
type pattern struct{ *regexp.Regexp }

func like(expression string) pattern { return pattern{regexp.MustCompile(expression)} }

// wordsOf matches any one of some words.
func wordsOf(words string) string { return "(" + strings.Join(strings.Fields(words), "|") + ")" }

var (
	ofEvent = wordsOf("domain store stored event evt ev e message msg")

	likeTenant   = like(`tenant|^org|namespace|partition|bucket|realm|workspace|shard|context`)
	likeCategory = like(`(type|name|kind|category|class)$`)
	likeIdentity = like(`(id|key|type|kind)$|tenant`)
	likeCounter  = like(`pos|seq|offset|index|checkpoint|global`)
	likeOwnID    = like(`^(` + ofEvent + `|unique|global)*(id|uid|uuid|guid|identifier)$`)
	likeData     = like(`(data|payload|body|contents?|json|blob|bytes|events?)$|^serial`)
	// likeAnnex is what travels with the data.
	likeAnnex = like(`meta|header|context|trace|extension|tags|hash|sha\d|checksum|digest|signature|snapshot`)

	likeType = like(`^(` + ofEvent + `|content|payload|data|body|change|clr)*` +
		wordsOf("event type name kind class action topic reason manifest operation op tag case discriminator") +
		`+(id|code|key|url)?$`)
	// ambiguousType is those of them that as often hold a format, a remark or a route.
	ambiguousType = like(`^((content|data|body)type|reason|tag|topic|class)$`)
	// likeOther is what has few values in an event's row, without being its type.
	likeOther = like(`aggregate|stream|entity|tenant|user|actor|author|by$|role|command|caus|correlation|status|` +
		`state|version|revision|schema|source|origin|service|host|mime|encod|format|serializ|currency`)

	ofTime       = `at|on|date|time|stamp|ts|utc|unix|epoch|ms|millis|milliseconds|micros|us|nanos|ns|seconds|ticks`
	likeOccurred = like(`^(` + ofEvent + `|` + ofTime + `)*(occur+ed|occurrence|happened|raised|emitted|when)(` +
		ofTime + `)*$|^event(` + ofTime + `)+$`)
	likeRecorded = like(`^(` + ofEvent + `|` + ofTime + `)*` +
		wordsOf("recorded stored inserted insert persisted written write committed commit appended saved logged") +
		`(` + ofTime + `)*$`)
	likeTime = like(`^(` + ofEvent + `|` + ofTime + `|created?|creation)+$`)
	// likeLater is a time in the life of a row, or of something that the event tells of.
	likeLater = like(`updat|modif|publish|process|delet|expir|sent|dispatch|deliver|schedul|archiv|lock|retry|` +
		`valid|effective|due|until|handled|project|sync`)

	// These two are for the names of tables.
	likeStore = like(`event|journal|messages|commits|history`)
	likeAside = like(`snapshot|outbox|inbox|projection|checkpoint`)

	fraction = regexp.MustCompile(`\.\d*[1-9]`)
	uuidText = regexp.MustCompile(`(?i)^[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}$`)
)

func (p pattern) has(c *catalog.Column) bool { return p.MatchString(plainName(c)) }

func plainName(c *catalog.Column) string { return plain(c.Name) }

func plain(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}
