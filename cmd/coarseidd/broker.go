package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/coarseid/coarseid/internal/network/broker"
)

func brokerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "broker",
		Short: "Run an MQTT broker for trials, on this machine only",
		Long: `Run the embedded MQTT broker on 127.0.0.1, and print its address. It has no passwords and
keeps nothing once it stops, so use Mosquitto or the like for a plant on the network.`,
		Example: "  coarseidd broker --port 1883",
		Args:    cobra.NoArgs,
	}
	port := cmd.Flags().Uint16("port", 1883, "the port; 0 for any free one")
	cmd.RunE = func(*cobra.Command, []string) error {
		ctx, stop := untilSignal()
		defer stop()
		b, err := broker.Start(int(*port))
		if err != nil {
			return failed(err)
		}
		defer b.Stop()
		fmt.Println(b.URL())
		<-ctx.Done()
		return nil
	}
	return cmd
}
