package cli

import (
	"os"
	"strings"

	"github.com/skip2/go-qrcode"
)

// qrCode draws text with block characters, or returns "" if it does not fit a code.
func qrCode(text string) string {
	code, err := qrcode.New(text, qrcode.Low)
	if err != nil {
		return ""
	}
	drawing := code.ToSmallString(false)
	if info, err := os.Stdout.Stat(); err != nil || info.Mode()&os.ModeCharDevice == 0 || os.Getenv("NO_COLOR") != "" {
		return drawing
	}
	// The blocks are the light modules, so a light theme would invert the code.
	const whiteOnBlack, reset = "\x1b[97;40m", "\x1b[0m"
	var coloured strings.Builder
	for line := range strings.Lines(drawing) {
		coloured.WriteString(whiteOnBlack + strings.TrimSuffix(line, "\n") + reset + "\n")
	}
	return coloured.String()
}
