package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/coarseid/coarseid/internal/files/example"
)

func initCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init [NAME]",
		Short: "Print a commented config to start from",
		Long:  "Print an example config; heater by default.\n\n" + listExamples(example.Names()),
		Example: `  coarseidd init > oven.yaml
  coarseidd init devices > vat.yaml`,
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: example.Names(),
		RunE: func(_ *cobra.Command, args []string) error {
			data, err := example.File(exampleName(args, "heater"))
			if err != nil {
				return err
			}
			_, err = os.Stdout.Write(data)
			return failed(err)
		},
	}
}

// exampleName returns the command's argument, or the default if it has none.
func exampleName(args []string, byDefault string) string {
	if len(args) == 0 {
		return byDefault
	}
	return args[0]
}

func listExamples(names []string) string {
	lines := make([]string, len(names))
	for i, name := range names {
		lines[i] = fmt.Sprintf("  %-10s %s", name, example.Summary(name))
	}
	return strings.Join(lines, "\n")
}
