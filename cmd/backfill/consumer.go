package main

import "github.com/spf13/cobra"

type consumersJSON struct{}

func (a *app) consumerCommand() *cobra.Command { return &cobra.Command{Use: "consumer", Hidden: true} }
