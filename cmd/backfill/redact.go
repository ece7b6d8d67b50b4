package main

import "github.com/spf13/cobra"

type redactionJSON struct{}

func (a *app) redactCommand() *cobra.Command { return &cobra.Command{Use: "redact", Hidden: true} }
