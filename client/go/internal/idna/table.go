package idna

import (
	_ "embed"
	"strconv"
	"strings"
	"sync"
)

// UnicodeVersion is the version of Unicode that the table is derived from.
const UnicodeVersion = "17.0.0"

// tableText is a copy of the file in third_party/unicode, because a module cannot embed files from
// outside itself. LICENSE.unicode has its licence.
//
//go:embed idna-17.0.0.txt
var tableText string

type table struct {
	mappings   map[rune][]rune
	classes    map[rune]uint8 // Canonical combining classes.
	composites map[[2]rune]rune
}

// loadTable parses the table at the first call, so that a program pays for it only if it meets a
// name that is not ASCII.
var loadTable = sync.OnceValue(func() *table {
	t := &table{mappings: map[rune][]rune{}, classes: map[rune]uint8{}, composites: map[[2]rune]rune{}}
	for line := range strings.Lines(tableText) {
		switch kind, rest, _ := strings.Cut(line, " "); kind {
		case "M":
			row := parseRow(rest)
			t.mappings[row[0]] = row[1:]
		case "C":
			row := parseRow(rest)
			t.classes[row[0]] = uint8(row[1])
		case "P":
			row := parseRow(rest)
			t.composites[[2]rune{row[0], row[1]}] = row[2]
		}
	}
	return t
})

func parseRow(text string) []rune {
	var row []rune
	for field := range strings.FieldsSeq(text) {
		n, err := strconv.ParseInt(field, 16, 32)
		if err != nil {
			panic("idna: the embedded table is damaged: " + err.Error())
		}
		row = append(row, rune(n))
	}
	return row
}
