package source

import (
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

func plainName(c *catalog.Column) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, c.Name)
}
