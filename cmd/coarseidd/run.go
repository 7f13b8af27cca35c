package main

import (
	"context"
	"fmt"
	"net"
	"runtime/debug"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/daemon"
	"github.com/coarseid/coarseid/internal/daemon/web"
	"github.com/coarseid/coarseid/internal/files/config"
)

func runCommand() *cobra.Command {
	return withConfig(&cobra.Command{
		Use:   "run -c FILE",
		Short: "Run the daemon",
		Long: `Run the daemon for one plant. It resumes the stored controller if there is one, and otherwise
sends the safe input until an operator sends identify, or identify.on_start does. SIGTERM leaves
the plant with the safe input.`,
		Example: `  coarseidd run -c oven.yaml
  COARSEID_HTTP_LISTEN=127.0.0.1:8080 coarseidd run -c oven.yaml`,
	}, func(cfg *config.Config) error {
		// Go ends a panic or a SIGABRT with status 2, which means a bad config to systemd, and is not restarted.
		// With this setting the process dies by SIGABRT instead.
		debug.SetTraceback("crash")
		ctx, stop := untilSignal()
		defer stop()
		log, flush := configuredLog(cfg)
		defer flush()
		return runDaemon(ctx, cfg, log, nil, func(*daemon.Daemon) {})
	})
}

// runDaemon serves the dashboard on listener, or on http.listen if that is nil. It calls started before it drives.
func runDaemon(ctx context.Context, cfg *config.Config, log *zap.Logger, listener net.Listener, started func(*daemon.Daemon)) error {
	broker, err := cfg.Broker()
	if err != nil {
		return err
	}
	token, err := cfg.Token()
	if err != nil {
		return err
	}
	d, err := daemon.New(ctx, cfg, broker, log, version)
	if ctx.Err() != nil {
		return nil
	}
	if err != nil {
		return failed(err)
	}
	defer d.Close()
	if listener == nil && cfg.HTTP.Listen != "" {
		listener, err = net.Listen("tcp", cfg.HTTP.Listen)
		if err != nil {
			return failed(fmt.Errorf("http.listen: %w; choose another address", err))
		}
	}
	if listener != nil {
		stopServing := web.Serve(listener, d, cfg, token)
		defer stopServing()
		log.Info("dashboard", zap.String("url", "http://"+listener.Addr().String()+"/"))
	}
	started(d)
	return failed(d.Run(ctx))
}
